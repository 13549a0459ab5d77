"""The overview page."""

from fastapi import APIRouter

router = APIRouter()

"""The stream page."""

from fastapi import APIRouter

router = APIRouter()

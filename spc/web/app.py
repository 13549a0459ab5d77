"""The web application."""

from fastapi import FastAPI

from spc import __version__
from spc.runtime import Runtime


def create_app(runtime: Runtime) -> FastAPI:
    # FastAPI's own documentation pages fetch their scripts from the internet.
    app = FastAPI(title="spc", version=__version__, docs_url=None, redoc_url=None)
    app.state.runtime = runtime
    return app

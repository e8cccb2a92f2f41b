from tests.organiser.pages.conftest import rota, served

__all__ = ["rota", "served"]

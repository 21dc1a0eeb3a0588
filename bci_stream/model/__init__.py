"""Recipes, trained models and the model file."""

from bci_stream.model.file import load_model, save_model
from bci_stream.model.model import Model

__all__ = ["Model", "load_model", "save_model"]

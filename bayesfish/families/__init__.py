"""The models, with their equations and their classical estimates."""

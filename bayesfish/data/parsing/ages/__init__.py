"""Read files of catches, surveys and biology at age."""

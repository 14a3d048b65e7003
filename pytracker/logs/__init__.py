"""Turn files and streams into measurements, surveys and settings, and back."""

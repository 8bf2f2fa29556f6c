"""What the dashboard works on. It knows no widget, and is tested without a browser."""

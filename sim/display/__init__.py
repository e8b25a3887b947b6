"""Where frames go: a window, an offscreen buffer, or nowhere."""

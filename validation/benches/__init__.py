"""The library models' circuits and expected values. Every `@bench` in here is found by itself."""

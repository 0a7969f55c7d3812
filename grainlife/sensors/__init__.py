"""Hot spots, and the gauges that watch them."""

"""``bc.theorem``, and the commands ``list``, ``show``, ``eval`` and ``solve``."""

"""Sphinx's settings. docs/build.py gathers the pages and runs Sphinx."""

import boundcalc

project = html_title = "boundcalc"
author = copyright = "The boundcalc contributors"
release = boundcalc.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes_action = "qe"  # two dashes start a flag, and stay two

# The gallery is drawn while the site is built. The notebooks show their stored outputs.
nb_execution_mode = "force"
nb_execution_excludepatterns = ["notebooks/*"]
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"  # progress reports

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # each docstring describes its arguments
napoleon_use_ivar = True
napoleon_use_param = False  # arguments that share a description stay together

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_sourcelink = False

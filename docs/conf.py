"""The manual as a site, which `make docs` builds. It fetches nothing, neither now nor when read."""

import logging
import sys
from importlib.metadata import version as installed_version
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

# Unless this comes first, the theme turns on the information messages of every library.
logging.basicConfig(level=logging.WARNING)

project = "qcftp-qiskit"
release = installed_version(project)
html_title = f"{project} {release}"

extensions = [
    "myst_nb",
    "qiskit_sphinx_theme",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "site_pages",
    "site_mathml",
    "site_link_check",
]
exclude_patterns = ["_*", "tutorial.md"]  # The tutorial is shown as its notebook.
nitpicky = True
# Other libraries' types have no page here, and their inventories would have to be fetched.
nitpick_ignore_regex = [("py:class", r"(numpy|pathlib|qiskit)\..*|.*\.Mitigated")]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

nb_execution_mode = "off"  # site_notebooks.py has run them.
nb_merge_streams = True

default_role = "py:obj"
add_module_names = False
python_use_unqualified_type_names = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_use_ivar = True
napoleon_use_rtype = False

html_theme = "qiskit-ecosystem"
html_math_renderer = "mathml"
html_static_path = ["_static"]
html_css_files = ["site.css"]
templates_path = ["_templates"]
html_copy_source = html_show_copyright = html_domain_indices = False

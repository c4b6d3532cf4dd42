from tests.plugin_files import project

__all__ = ["project"]

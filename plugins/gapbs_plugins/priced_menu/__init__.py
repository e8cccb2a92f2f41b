"""`priced-menu`: menus that hold items back for the bins that would use them better."""

from gapbs_plugins.priced_menu._mechanism import PricedMenu

__all__ = ["PricedMenu"]

"""What a forecast can be asked, and the distributions of counts that answer."""

"""Tables and plots. They read what `evaluation` found, and it never imports them."""

"""What the tests of pages look for."""


def fits(page):
    """Whether the page as a whole needs no scrolling sideways."""
    return page.evaluate("document.documentElement.scrollWidth <= document.documentElement.clientWidth")


def has_all_pictures(page):
    return page.evaluate("[...document.images].every(image => image.complete && image.naturalWidth > 0)")

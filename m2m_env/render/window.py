"""The window for `render_mode="human"`."""

from typing import TYPE_CHECKING, Any

from m2m_env.errors import InputError

if TYPE_CHECKING:
    from PIL import Image


class Window:
    """Closing it stops the display, not the episode."""

    def __init__(self, frames_per_second: int) -> None:
        self._frames_per_second = frames_per_second
        self._clock: Any = None
        self._dismissed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Window, (self._frames_per_second,)

    def show(self, image: "Image.Image") -> None:
        try:
            import pygame
        except ImportError:
            raise InputError(
                "a window needs pygame; in the project's folder, run: pip install '.[window]'"
            ) from None
        if self._dismissed:
            return
        screen = pygame.display.get_surface()
        if screen is None or screen.get_size() != image.size:
            try:
                pygame.display.init()
                screen = pygame.display.set_mode(image.size)
            except pygame.error as error:
                raise InputError(f"cannot open a window ({error}); use render_mode='rgb_array'") from None
            pygame.display.set_caption("m2m-env")
        self._clock = self._clock or pygame.time.Clock()
        screen.blit(pygame.image.frombytes(image.tobytes(), image.size, "RGB"), (0, 0))
        pygame.display.flip()
        self._clock.tick(self._frames_per_second)
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self.close()
            self._dismissed = True

    def close(self) -> None:
        if self._clock is not None:
            import pygame

            pygame.display.quit()
            self._clock = None

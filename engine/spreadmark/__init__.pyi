from . import binary as binary
from . import errors as errors
from . import photo as photo
from . import simulation as simulation
from . import theory as theory
from ._images import check_image as check_image
from ._images import image_size as image_size
from .errors import InvalidValueError as InvalidValueError
from .errors import SpreadmarkError as SpreadmarkError
from .errors import TooLargeError as TooLargeError
from .errors import UnsupportedImageError as UnsupportedImageError

__version__: str

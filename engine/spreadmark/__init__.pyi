from . import binary as binary
from . import copies as copies
from . import errors as errors
from . import natural as natural
from . import photo as photo
from . import runtime as runtime
from . import saving as saving
from . import simulation as simulation
from . import theory as theory
from ._documents.opening import is_document as is_document
from ._images import check_image as check_image
from ._images import foreign_kind as foreign_kind
from ._images import image_size as image_size
from ._sources.checking import check_source as check_source
from ._sources.checking import coding_seconds as coding_seconds
from ._sources.checking import frame_sizes as frame_sizes
from ._sources.folder import walk_folder as walk_folder
from ._sources.folder import why_no_picture as why_no_picture
from .errors import InvalidValueError as InvalidValueError
from .errors import SpreadmarkError as SpreadmarkError
from .errors import TooLargeError as TooLargeError
from .errors import UnsupportedImageError as UnsupportedImageError

__version__: str

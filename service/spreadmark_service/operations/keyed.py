"""Operations that need a secret: one that is sent, or the service's own, by name or all in turn."""

from spreadmark_service.operations.base import KeyedOperation as KeyedOperation
from spreadmark_service.operations.base import KeyName as KeyName
from spreadmark_service.operations.base import KeySearch as KeySearch

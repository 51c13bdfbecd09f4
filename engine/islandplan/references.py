"""Named tuples that kernels pass to one another by reference.

Numba passes a tuple of arrays as all their pointers, shapes and strides: hundreds of arguments,
which take longer to compile, and to pass, than the work itself. A kernel calls `by_reference` once,
and reads the fields of what that returns as it would the tuple's.
"""

from __future__ import annotations

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        super().__init__(f"reference to {fields.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.fields


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.fields).get_value_type().as_pointer())


def _refer(_: Any, fields: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(fields)(fields), code


by_reference: Any = intrinsic(_refer)  # it lasts until the kernel that calls this returns


@infer_getattr
class _FieldType(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        names = kind.fields.fields
        return kind.fields[names.index(name)] if name in names else None


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    place = kind.fields.fields.index(name)
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, place))

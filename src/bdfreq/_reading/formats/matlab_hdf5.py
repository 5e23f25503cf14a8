"""MATLAB files of v7.3, which are HDF5, through h5py. Variables come as scipy gives older ones."""

from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from bdfreq._reading import limits
from bdfreq._reading.formats.opening import Source
from bdfreq._reading.recording import RecordingError

_DEEPEST = 32  # structs and cells within one another; a link can make a circle
_BYTES_A_NODE = 512  # the least that a cell or field counts for, as many may point to one


def load_variables(source: Source) -> dict[str, Any]:
    """Each variable as an array, or as ``NotImplemented`` if it is an object."""
    limits.check(source.size, limits.FILE_BYTES, "bytes in a .mat file")
    with source.path.open("rb") as file, h5py.File(file) as root:
        loader = _Loader(root, source.size)
        return {name: loader.load(node, 0) for name, node in _members(root).items()}


def _members(group: h5py.Group) -> dict[str, Any]:
    """What a group holds, less MATLAB's own stores and links, which may lead to other files."""
    return {
        name: group[name]
        for name in group
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
    }


class _Loader:
    def __init__(self, root: h5py.File, size: int) -> None:
        self.root, self.size = root, size
        self.taken = 0  # bytes

    def load(self, node: h5py.Group | h5py.Dataset, depth: int) -> Any:
        if depth > _DEEPEST:
            raise RecordingError("the variables are nested too deep; save the signal on its own")
        self._take(_BYTES_A_NODE)
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if "MATLAB_object_decode" in node.attrs:
            return NotImplemented
        if node.attrs.get("MATLAB_empty") or "MATLAB_sparse" in node.attrs:
            return np.empty(0)
        if isinstance(node, h5py.Group):
            return self._struct(node, depth)
        array = self._array(node)
        if h5py.check_ref_dtype(node.dtype):
            return self._cells(array, depth)
        if kind == "char":
            return np.array([array.astype("<u2").tobytes().decode("utf-16-le", "replace")])
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    def _take(self, count: int) -> None:
        self.taken += count
        if self.taken > self.size:
            limits.check_unpacked(self.taken, self.size)

    def _array(self, node: h5py.Group | h5py.Dataset) -> NDArray[Any]:
        if node.external or node.is_virtual:
            raise RecordingError("a variable lies in another file; save it again from MATLAB")
        # A chunk is unpacked whole, and may be larger than its array.
        count = max(node.size, int(np.prod(node.chunks or 0, dtype=float)))
        self._take(count * node.dtype.itemsize)
        return np.asarray(node[()]).T  # MATLAB stores by column

    def _cells(self, references: NDArray[Any], depth: int) -> NDArray[Any]:
        cells, numbers = np.empty(references.shape, object), True
        for count, place in enumerate(np.ndindex(cells.shape)):
            if count >= limits.COLUMNS and not numbers:
                break  # so many cells are of use only if each is a sample
            cells[place] = cell = self.load(self.root[references[place]], depth + 1)
            numbers &= np.size(cell) == 1 and np.asarray(cell).dtype.kind in "fiub"
        return cells

    def _struct(self, group: h5py.Group, depth: int) -> NDArray[Any]:
        members = _members(group)
        fields = {name: self.load(node, depth + 1) for name, node in members.items()}
        # In an array of structs, each field is a list of references with no class of its own.
        several = bool(members) and all(
            "MATLAB_class" not in node.attrs
            and isinstance(node, h5py.Dataset)
            and h5py.check_ref_dtype(node.dtype)
            for node in members.values()
        )
        shape = next(iter(fields.values())).shape if several else (1, 1)
        struct = np.empty(shape, [(name, object) for name in fields])
        for name, value in fields.items():
            struct[name][... if several else (0, 0)] = value
        return struct

"""The one compiled function that Python calls, and its cache."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from typing import Any

import numba
from numba.core import event

from rolecall.solver.auction.kernels.native import block_at, compile_kernels, kernel
from rolecall.solver.auction.kernels.settling import settle
from rolecall.solver.auction.kernels.tree import Tree, arcs_in_use, prepare, search

PREPARE, SEARCH, SETTLE = range(3)
Step = Callable[[Tree, int, int], int]

_SIGNATURE = (numba.int64,) * 3
_tree_at = block_at(Tree)
_loading = threading.Lock()
_loaded: list[Step] = []


@kernel
def _step(tree: Tree, command: int, work: int) -> int:
    if command == PREPARE:
        return prepare(tree, tree.net.work + work)
    if command == SEARCH:
        return search(tree, tree.net.work + tree.lp.work + work)
    return settle(tree.settling, tree.net.work + work, arcs_in_use(tree))


def load(on_compile: Callable[[], None] | None = None) -> Step:
    """The function that runs a command on a tree for about so much work, without holding the GIL."""
    with _loading:
        if not _loaded:
            _loaded.append(_step if numba.config.DISABLE_JIT else _compiled(on_compile))
        return _loaded[0]


def _compiled(on_compile: Callable[[], None] | None) -> Step:
    # Numba's cache looks only at this file, and at what the function closes over. So it closes over the rest.
    files = sorted(resources.files(__package__).iterdir(), key=lambda file: file.name)
    sources = b"".join(file.read_bytes() for file in files if file.name.endswith(".py"))
    version = int.from_bytes(hashlib.sha256(sources).digest()[:7])

    def entry(address: int, command: int, work: int) -> int:
        return _step(_tree_at(address), command, work) if version else 0

    function = numba.njit(nogil=True, no_cfunc_wrapper=True, _nrt=False)(entry)
    with suppress(RuntimeError):  # With no folder to write in, every process compiles for itself.
        function.enable_caching()
    if not _from_cache(function):
        if on_compile:
            on_compile()
        if not _from_cache(function):  # The callback may have waited for another process to compile.
            compile_kernels()
            function.compile(_SIGNATURE)
    return lambda tree, command, work: function(tree.address, command, work)


class _Missed(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        raise _Missed

    def on_end(self, _: Any) -> None:
        pass


def _from_cache(function: Any) -> bool:
    with suppress(_Missed), event.install_listener("numba:compile", _RefuseToCompile()):
        function.compile(_SIGNATURE)
    return bool(function.signatures)

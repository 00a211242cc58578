"""Compiling a kernel as one program.

Numba optimises each function together with all that it calls, and makes machine code of the whole. A function six
calls deep is thus compiled six times. Here a function that Python cannot call stays as LLVM code, until the kernel that
Python calls links all that it reaches, and optimises it once. Kernels may not be recursive.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, typed_passes, untyped_passes

_ENVIRONMENT = "_ZN08NumbaEnv"  # how the name of a function's pointer to its Python objects begins
_MANGLED = "_ZN"  # and that of a compiled function, unlike those of Numba's runtime
_DEFAULT_FLAGS = {name: option.default for name, option in compiler.Flags.options.items()}

# For `with`, `literally`, `literal_unroll`, `parallel` and `inspect_types`, which no kernel uses.
_IDLE_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.FindLiterallyCalls,
    untyped_passes.LiteralUnroll,
    typed_passes.AnnotateTypes,
    typed_passes.DumpParforDiagnostics,
)


class KernelCompiler(compiler.CompilerBase):
    """Numba's `pipeline_class`. It also holds for the functions of Numba's own library that a kernel first reaches."""

    def __init__(self, typing: Any, target: Any, library: Any, args: Any, returns: Any, flags: Any, local: Any) -> None:
        super().__init__(typing, target, library, args, returns, _Flags(flags), local)

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [entry for entry in pipeline.passes if entry[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]

    def compile_extra(self, func: Any) -> Any:
        generator = self.state.targetctx.codegen()
        usual, generator._library_class = generator._library_class, _Library
        try:
            return super().compile_extra(func)
        finally:
            generator._library_class = usual


class _Flags(compiler.Flags):
    """Typing compares the flags at every operator, and Numba would read them one property at a time."""

    def values(self) -> dict[str, Any]:
        return {**_DEFAULT_FLAGS, **self._values}


class _Library(codegen.JITCodeLibrary):
    """One function's code. It `_is_pending` until somebody asks for its address."""

    _is_pending = False

    def _optimize_functions(self, ll_module: Any) -> None:
        """Counts of references that cancel must go before loops are optimised. All else can wait."""
        ll_module.data_layout = self._codegen._data_layout
        if any(function.name == "NRT_decref" for function in ll_module.functions):
            for function in _defined(ll_module):
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def finalize(self) -> None:
        self._finalized = self._is_pending = True

    def get_pointer_to_function(self, name: str) -> Any:
        self._ensure_finalized()
        if self._is_pending:
            if name not in (own := {function.name for function in _defined(self._final_module)}):
                self._define_environments()
                return 0  # as Numba says of the wrapper for Python, if a function has none
            self._make_machine_code(own)
        return super().get_pointer_to_function(name)

    def _make_machine_code(self, exported: set[str]) -> None:
        self._link_callees(self._final_module)
        for function in _defined(self._final_module):
            if function.name.startswith(_MANGLED) and function.name not in exported:
                function.linkage = "internal"  # so that LLVM drops what it has inlined
        self._linking_libraries, self._shared_module = [], None
        self._finalized = self._is_pending = False
        super().finalize()

    def _get_module_for_linking(self) -> Any:
        """For a function that Numba compiles in its usual way, such as a user's."""
        if self._is_pending and self._shared_module is None:
            self._shared_module = module = self._final_module.clone()
            self._link_callees(module)
            for function in _defined(module):
                if function.linkage == llvm.Linkage.external:
                    function.linkage = "linkonce_odr"
        return super()._get_module_for_linking()

    def _link_callees(self, module: Any) -> None:
        """Each once, and those with code of their own last: the linker takes from them only what is called by then."""
        callees = list(dict.fromkeys(self._linking_libraries))
        for callee in callees:  # grows meanwhile
            if _is_pending(callee):
                module.link_in(callee._final_module, preserve=True)
                callees += [one for one in dict.fromkeys(callee._linking_libraries) if one not in callees]
        for callee in callees:
            if not _is_pending(callee):
                module.link_in(callee._get_module_for_linking(), preserve=True)

    def _define_environments(self) -> None:
        """Numba sets this pointer as soon as a function is compiled, so it must have an address."""
        names = (one.name for one in self._final_module.global_variables if one.name.startswith(_ENVIRONMENT))
        definitions = "".join(f'@"{name}" = common global i8* null\n' for name in names)
        self._codegen._add_module(llvm.parse_assembly(definitions))


def _is_pending(library: Any) -> bool:
    return isinstance(library, _Library) and library._is_pending


def _defined(module: Any) -> list[Any]:
    return [function for function in module.functions if not function.is_declaration]

"""Each case runs in a process of its own, since the fault that it guards against is a crash."""


def test_a_function_that_the_system_lacks_is_an_error(python):
    result = python(r"""
        from bayesfish.inference.sampler.native import machine
        machine.load(machine.assemble('''
            declare double @in_no_library(double)
            define double @density(double %x) {
              %y = call double @in_no_library(double %x)
              ret double %y
            }'''))
    """)
    assert result.returncode == 1
    assert "C library lacks in_no_library" in result.stderr


def test_kept_code_is_not_loaded_unless_all_that_it_may_call_is_there(python):
    result = python("""
        from bayesfish.inference.sampler.native import machine, symbols
        code = machine.assemble("")
        symbols.windows.is_here = lambda: True
        symbols._ON_WINDOWS = ("in_no_library",)
        machine.load(code)
    """)
    assert result.returncode == 1
    assert "C library lacks in_no_library" in result.stderr

"""The Fortran module declares the header's types. Sizes and offsets cannot tell a double from an int64_t,
and no linker checks an interface."""

import re

import pytest

from support import CALLBACKS, CONSTANTS, FUNCTIONS, HEADER, ROOT, STRUCTS

MODULE = re.sub(r"&\n\s*", "", re.sub(r"!.*", "", (ROOT / "include/rarefy.f90").read_text()))
TYPE = r"\w+\((?:kind=)?(\w+)\)"
INTERFACE = rf'(?s){TYPE} function (\w+)\(([\w, ]*)\) bind\(C(?:, name="(\w+)")?\)(.*?)end function'


def header_entity(declaration):
    """The name and the type of `const double *edges[3]`: ("edges", "double*")."""
    words = re.findall(r"[A-Za-z_]\w*|\*", declaration)
    *kind, name = (word for word in words if word not in ("const", "struct"))
    return name, "".join(kind)


def header_declarations():
    """Each struct's fields, and each function's result and arguments."""
    found = {
        name: [header_entity(field) for field in body.split(";")[:-1]]
        for name, body in re.findall(r"typedef struct (\w+) \{([^}]*)\}", HEADER)
    }
    plain = re.sub(r"typedef (\w+) \(\*(\w+)\)", r"\1 \2", HEADER)
    for head, arguments in re.findall(r"(?m)^(\w[\w *]*)\(([^)]*)\);", plain):
        name, result = header_entity(head)
        found[name] = [("result", result), *(header_entity(a) for a in arguments.split(",") if a != "void")]
    return found


def module_entities(body, *, by_reference):
    """The C type of each name that `body` declares."""
    for kind, attributes, names in re.findall(rf"{TYPE}(.*)::(.*)", body):
        pointer = "*" if by_reference and "value" not in attributes else ""
        for name in re.findall(r"(?:^|,) (\w+)", names):
            yield name, kind.removeprefix("c_") + pointer


def module_declarations(module):
    for name, body in re.findall(r"(?s)type, bind\(C\) :: (\w+)(.*?)end type", module):
        yield name, list(module_entities(body, by_reference=False))
    for result, name, arguments, label, body in re.findall(INTERFACE, module):
        kinds = dict(module_entities(body, by_reference=True))
        entities = [(argument, kinds[argument]) for argument in re.findall(r"\w+", arguments)]
        yield label or name, [("result", result.removeprefix("c_")), *entities]


def is_interoperable(in_c, in_fortran):
    """A `type(c_ptr)` stands for any pointer to data, and `void *` takes any array."""
    if in_fortran.startswith("ptr"):
        return in_c.count("*") == 1 + in_fortran.count("*")
    if in_c in CALLBACKS:
        return in_fortran == "funptr"
    return in_c == in_fortran or (in_c == "void*" and in_fortran == "int8_t*")


def mismatches(module):
    header = header_declarations()
    for name, entities in module_declarations(module):
        if name == "strlen":
            continue
        # A caller may use the keywords of a public interface. A private one need only have the types.
        is_private = f'name="{name}"' in module
        if len(entities) != len(header[name]) or not all(
            is_interoperable(c_type, fortran_type) and (is_private or c_name == fortran_name)
            for (c_name, c_type), (fortran_name, fortran_type) in zip(header[name], entities, strict=True)
        ):
            yield name


def test_the_module_declares_what_the_header_does_and_no_more():
    declared = {name for name, _ in module_declarations(MODULE)}
    assert declared == {*STRUCTS, *CALLBACKS, *FUNCTIONS, "strlen"}
    assert sorted(re.findall(r"(RAREFY_\w+) = ", MODULE)) == sorted(CONSTANTS)


def test_fields_arguments_and_results_have_the_types_of_the_header():
    assert list(mismatches(MODULE)) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("integer(c_int64_t) :: kind", "real(c_double) :: kind"),
        ("type(c_funptr) :: advance", "type(c_ptr) :: advance"),
        ("real(c_double), value :: cfl", "real(c_double) :: cfl"),
        ("integer(c_int64_t), value :: capacity", "integer(c_int32_t), value :: capacity"),
        ("type(c_ptr), intent(out) :: text", "type(c_ptr), value :: text"),
        ("rarefy_step(solver, host, time, dt)", "rarefy_step(solver, host, dt, time)"),
        ("rarefy_rhs_fn(context, time)", "rarefy_rhs_fn(context)"),
        ("real(c_double) function rarefy_collision_fn", "real(c_float) function rarefy_collision_fn"),
    ],
)
def test_a_wrong_declaration_is_noticed(old, new):
    assert list(mismatches(MODULE.replace(old, new)))

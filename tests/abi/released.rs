//! What was written against release 0.1, whose files lie unchanged in `tests/released/0.1`, keeps working.

use crate::programs::{EXAMPLES, MPIRUN, Program, SOD};

const RELEASED: &str = "tests/released/0.1";

fn include_folders() -> [String; 2] {
    [format!("{RELEASED}/include"), "include".into()]
}

/// With their own headers they are hosts that were never rebuilt; with today's, hosts that were.
#[test]
fn released_examples_pass_their_own_checks() {
    for include in include_folders() {
        for (source, arguments) in EXAMPLES {
            Program::compile_with(&format!("{RELEASED}/{source}"), &include, None).run(&[], arguments);
        }
    }
}

#[test]
#[ignore = "needs Open MPI"]
fn the_released_mpi_example_passes_its_own_checks() {
    for include in include_folders() {
        let program = Program::compile_with(&format!("{RELEASED}/c-examples/mpi.c"), &include, Some("mpicc"));
        program.run(&[&MPIRUN[..], &["2"]].concat(), &[SOD]);
    }
}

/// Each constant, function and callback of a header, and each field with all those before it in its struct.
fn declarations(header: &str) -> Vec<String> {
    let (mut found, mut code) = (Vec::new(), String::new());
    for line in header.lines().filter_map(|line| line.split("//").next()).map(str::trim) {
        if line.starts_with("#define") {
            found.push(line.to_owned());
        } else if !line.starts_with('#') && !["extern \"C\" {", "}"].contains(&line) {
            code += &format!(" {line}");
        }
    }
    let mut fields = String::new();
    for part in code.split(';').map(|part| part.split_whitespace().collect::<Vec<_>>().join(" ")) {
        if part.contains('{') || !(fields.is_empty() || part.starts_with('}')) {
            fields += &format!("{part}; ");
            found.push(fields.clone());
        } else {
            fields.clear();
            found.push(part);
        }
    }
    found
}

/// What the released header declares, and this one does not.
fn broken_by(header: &str) -> Vec<String> {
    let (released, kept) =
        (declarations(include_str!("../released/0.1/include/rarefy.h")), declarations(header));
    let is_broken = |old: &String| !kept.contains(old) && !old.starts_with("#define RAREFY_HEADER_VERSION");
    released.into_iter().filter(is_broken).collect()
}

#[test]
fn no_released_constant_field_or_signature_has_changed() {
    let header = include_str!("../../include/rarefy.h");
    assert_eq!(broken_by(header), [""; 0]);

    assert_eq!(broken_by(&header.replace("} rarefy_view;", "int64_t more;\n} rarefy_view;")), [""; 0]);
    for (old, new) in [
        ("RAREFY_BOUNDARY_WALL 5", "RAREFY_BOUNDARY_WALL 7"),
        ("double specular_share;", "double more; double specular_share;"),
        ("int64_t cell_stride[3];", "int32_t cell_stride[3];"),
        ("double cfl,", "float cfl,"),
        ("(*rarefy_rhs_fn)(void *context, ", "(*rarefy_rhs_fn)("),
        ("rarefy_abort(", "rarefy_cancel("),
    ] {
        assert!(!broken_by(&header.replace(old, new)).is_empty(), "{new} went unnoticed");
    }
}

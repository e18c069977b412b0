//! Inputs that depend on time: a step follows them, or the run says that it does not.

use std::f64::consts::PI;

use crate::support::*;

/// A closed vessel of length 1, whose gas takes steps of 0.06.
const VESSEL: &str = "gas.collision_time=1 mesh.cells=10 mesh.host=finite-volume \
    boundary={left='symmetry',right='symmetry'} time={end=2}";

fn fed(rate: &str, more: &str) -> Run {
    run("heat-transfer", &format!("{VESSEL} source={{rate='{rate}',density=1e-3,temperature=1}} {more}"))
}

fn gain(run: &Run) -> f64 {
    run.number("/totals/final/mass") - run.number("/totals/initial/mass")
}

#[test]
fn a_source_adds_its_integral_however_brief_it_is() {
    // The rate, its integral, and the relative error allowed.
    let rates = [
        ("if(1<t<1.001,1e3,0)", 1.0, 1e-9),
        ("1e9*(t<=1e-9)", 1.0, 1e-9),
        ("(t>0.7321)", 2.0 - 0.7321, 1e-9),
        ("(sin(100*pi*t)>0)", 1.0, 1e-9),
        ("1e4*(x<0.5)*(abs(t-1)<1e-4)", 1.0, 1e-9),
        ("1e4*(0<t-x-0.5<1e-4)", 1.0, 1e-9),
        ("1e3*exp(-((t-1)/1e-3)^2)", PI.sqrt(), 2e-3),
        ("1e9*exp(-((t-1)/1e-9)^2)", PI.sqrt(), 2e-3),
        ("1e12*(t-1)^2*exp(-((t-1)/1e-4)^2)", 0.5 * PI.sqrt(), 2e-3),
        ("1e5*exp(-t/1e-5)", 1.0, 2e-3),
        ("1e4*max(0,1-abs(t-1)/1e-4)", 1.0, 2e-3),
        ("1+tanh((t-0.7321)/1e-7)", 2.0 * (2.0 - 0.7321), 1e-4),
        // Its period is the step, so every step would see the same value.
        ("1+cos(2*pi*t/0.05)", 2.0, 2e-3),
    ];
    for scheme in ["blended", "euler"] {
        for (rate, integral, tolerance) in rates {
            let run = fed(rate, &format!("time.scheme={scheme} time.max_step=0.05"));
            println!(
                "{rate}: {} steps, off by {:.1e}",
                run.number("/steps"),
                gain(&run) / (1e-3 * integral) - 1.0
            );
            assert_near(gain(&run) / (1e-3 * integral), 1.0, tolerance);
            assert!(!run.warnings().concat().contains("source.rate"), "{rate}");
        }
    }
}

#[test]
fn a_brief_inflow_lets_in_its_effusion() {
    // In free flight a reservoir sends in ρ√(RT/2π), and the vessel's own gas is too thin to count.
    let thin =
        "gas.collision_time=1e9 mesh.cells=10 initial.density=1e-9 time={end=0.02} boundary.right=symmetry";
    let pulses = [("(0.019<t<0.0191)", 1e-4), ("exp(-((t-0.019)/1e-5)^2)", 1e-5 * PI.sqrt())];
    for (pulse, duration) in pulses {
        let inlet = format!("boundary.left={{type='inflow',density='1e-9+{pulse}'}} mesh.host=finite-volume");
        let run = run("heat-transfer", &format!("{thin} {inlet}"));
        assert_near(gain(&run) * (2.0 * PI).sqrt() / duration, 1.0, 0.05);
    }
}

#[test]
fn slow_inputs_cost_no_steps() {
    let steps = |rate| fed(rate, "time.end=20 time.max_step=0.05").number("/steps");
    let rates = [
        "t",
        "t^2",
        "1-cos(t)",
        "1-exp(-t)",
        "1+tanh(t-10)",
        "t/(1+t)",
        "min(1,t/15.01)",
        "exp(-(x-0.05*t)^2/0.01)",
        "sin(t)^2+cos(t)^2",
        "(x<0.0437*t)",
    ];
    for rate in rates {
        assert_eq!(steps(rate), 400.0, "{rate}");
    }
}

#[test]
fn an_input_that_cannot_be_followed_is_named_at_a_bounded_cost() {
    for rate in ["1+(t>1)*sin(1e9*t)", "(t>1)*(sin(1e9*t)>0)"] {
        let run = fed(rate, "");
        let is_told = |warning: &String| {
            ["source.rate", "not resolved from t = 1", "time.max_step"]
                .iter()
                .all(|part| warning.contains(part))
        };
        assert!(run.warnings().iter().any(is_told), "{:?}", run.warnings());
        assert!(run.number("/steps") < 5000.0);
    }
}

#[test]
fn max_step_bounds_the_step_of_every_scheme() {
    for scheme in ["blended", "berk2", "berk2-bdf2", "imex2", "imex3", "euler"] {
        let settings = format!("mesh.cells=4 time.scheme={scheme} time.end=0.01 time.max_step=2.5e-4");
        assert_eq!(run("sod", &settings).number("/steps"), 40.0, "{scheme}");
        let report = text(&check("sod", &settings).stdout);
        assert!(
            report.contains("2.500e-4 at first, so about 40 steps") && report.contains("max_step"),
            "{report}"
        );
    }
    assert_eq!(run("sod", "time.max_step=1").read("cells.csv"), run("sod", "").read("cells.csv"));
    assert_fails(&check("sod", "time.max_step=0"), 2, &["time.max_step", "positive"]);
}

#[test]
fn check_refuses_what_a_later_step_would() {
    let faults = [
        ("boundary.left.velocity=['sin(1e6*t)',0]", "can only slide"),
        ("boundary.left.velocity=['3<t<3.000001',0]", "can only slide"),
        ("boundary.left.temperature=1-2*exp(-((t-7)/1e-6)^2)", "positive"),
        ("boundary.left.temperature=1+sqrt(999-t)", "NaN"),
        ("boundary.right.accommodation=t/999", "from 0 to 1"),
        ("source={rate='1-x*t/999',density=1,temperature=1}", "not negative"),
    ];
    for (setting, cause) in faults {
        assert_fails(&check("couette", setting), 2, &[cause, "t = "]);
    }
    for setting in ["boundary.left.temperature=1-t/1000", "boundary.left.velocity=['t>2000','sin(t)']"] {
        assert!(check("couette", setting).status.success(), "{setting}");
    }
}

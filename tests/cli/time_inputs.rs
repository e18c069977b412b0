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
    // In free-molecular flow a reservoir sends in ρ√(RT/2π), and the vessel's own gas is too thin to count.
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
fn a_source_that_moves_costs_no_steps_and_adds_its_integral() {
    // Each rate with its integral over x from 0 to 1, and t from 0 to 2. The ten cells sum them exactly.
    let rates = [
        ("max(0,sin(pi*(x-t)))", 2.0 / PI),
        ("abs(sin(pi*(x-t)))", 4.0 / PI),
        ("((t-0.83*x-0.4)^2<0.01)", 0.2),
        ("(0<t-x-0.5<0.125)", 0.125),
        ("1+tanh((t-0.83*x-0.4)/1e-4)", 2.0 * (2.0 - 0.815)),
        ("sqrt(max(0,0.09-(t-0.83*x-0.4)^2))", 0.045 * PI),
        ("exp(-((t-0.43*x-0.8)/0.2)^2)", 0.2 * PI.sqrt()),
    ];
    for scheme in ["blended", "euler"] {
        for (rate, integral) in rates {
            let run = fed(rate, &format!("time.scheme={scheme} time.max_step=0.04"));
            println!(
                "{rate}: {} steps, off by {:.1e}",
                run.number("/steps"),
                gain(&run) / (1e-3 * integral) - 1.0
            );
            assert!(run.number("/steps") <= 52.0, "{rate}: {}", run.number("/steps"));
            assert_near(gain(&run) / (1e-3 * integral), 1.0, 1e-3);
        }
    }
}

#[test]
fn a_source_that_moves_is_resolved_where_it_is_brief() {
    let rates = [
        ("1e3*exp(-((t-x-0.5)/1e-3)^2)", PI.sqrt()),
        ("1e4*max(0,1-abs(t-x-0.5)/1e-4)", 1.0),
        ("1+cos(2*pi*(t-x)/0.05)", 2.0),
        ("sin(pi*(x-t))^2*(1+1e3*exp(-((t-1)/1e-3)^2))", 1.0 + 0.5 * PI.sqrt()),
    ];
    for (rate, integral) in rates {
        let run = fed(rate, "time.max_step=0.05");
        println!(
            "{rate}: {} steps, off by {:.1e}",
            run.number("/steps"),
            gain(&run) / (1e-3 * integral) - 1.0
        );
        assert_near(gain(&run) / (1e-3 * integral), 1.0, 2e-3);
        assert!(run.number("/steps") > 50.0 && !run.warnings().concat().contains("source.rate"), "{rate}");
    }
}

#[test]
fn a_sine_that_outruns_the_cells_keeps_its_steps() {
    let steps = |rate| fed(rate, "").number("/steps");
    assert!(steps("1+sin(30*t+0.01*x)") >= 0.9 * steps("1+sin(30*t)"));
}

#[test]
fn a_boundary_value_that_moves_costs_no_steps() {
    // In free-molecular flow, the inflow from a reservoir is proportional to its density. None has time to return.
    let channel = "mesh={x=[0,40],y=[0,1],cells=[4,8],host='finite-volume'} gas.collision_time=1e9 velocity.points=8 \
        initial.density=1e-9 boundary={right='symmetry',bottom='periodic',top='periodic'} time={end=2,max_step=0.02}";
    let fed = |shape: &str| {
        run("heat-transfer", &format!("{channel} boundary.left={{type='inflow',density='1+{shape}'}}"))
    };
    let even = fed("0");
    // Each with its mean over the side and the run.
    let shapes = [
        ("max(0,sin(2*pi*(y-t)))", 1.0 / PI),
        ("((t-0.83*y-0.4)^2<0.09)", 0.3),
        ("1+tanh((t-0.83*y-0.4)/1e-3)", 2.0 - 0.815),
    ];
    for (shape, mean) in shapes {
        let run = fed(shape);
        println!(
            "{shape}: {} steps, off by {:.1e}",
            run.number("/steps"),
            gain(&run) / gain(&even) - 1.0 - mean
        );
        assert!(run.number("/steps") <= even.number("/steps") + 2.0, "{shape}: {}", run.number("/steps"));
        assert_near(gain(&run) / gain(&even), 1.0 + mean, 1e-3);
    }
}

#[test]
fn a_rise_that_the_end_cuts_off_is_resolved() {
    for output in ["", "output.every=1", "output.every=0.7", "output.every=5"] {
        let run = fed("100*exp((t-2)/0.01)", output);
        assert_near(gain(&run) / 1e-3, 1.0, 1e-2);
    }
}

#[test]
fn check_names_the_inputs_that_may_add_steps() {
    let report = |settings| text(&check("couette", settings).stdout);
    let more = "and more wherever boundary.left.temperature changes fast";
    assert!(report("boundary.left.temperature=2+sin(1e3*t)").contains(more));
    assert!(!report("").contains("and more"));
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

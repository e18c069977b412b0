use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const POINT: Position = [3.0, 0.25, 0.0];

fn value(text: &str) -> Result<f64, String> {
    Ok(Expression::parse(text, &[Variable::X, Variable::Y])?.evaluate(&Values::at(POINT, 0.0)))
}

#[test]
fn precedence_is_that_of_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2^-2", 0.25),
        ("-2^-x * 8", -1.0),
        ("1 - 2 - 3", -4.0),
        ("8 / 4 / 2", 1.0),
        ("1 + 2 * 3^2", 19.0),
        ("1 + 1 < 3", 1.0),
        ("2 < x < 4", 1.0),
        ("4 < x < 5", 0.0),
        ("(x <= 3) + (x >= 3) + (x == 3) + (x != 3) + (x > 3)", 3.0),
        ("if(y > x, log(-1), 7)", 7.0),
        ("min(4, x, 5) + max(-1, -y)", 2.75),
        (" .5 + 1. + 25E-2 + 1e+1\n", 11.75),
    ];
    for (text, expected) in cases {
        assert_eq!(value(text), Ok(expected), "{text}");
    }
}

#[test]
fn functions_have_their_tabulated_values() {
    let cases = [
        ("sin(pi / 6)", 0.5),
        ("cos(pi / 3)", 0.5),
        ("tan(pi / 4)", 1.0),
        ("exp(2)", 7.38905609893065),
        ("log(100)", 4.605170185988092),
        ("sqrt(y)", 0.5),
        ("tanh(log(2))", 0.6),
        ("abs(-x)", 3.0),
        ("erf(1)", 0.842700792949715),
    ];
    for (text, expected) in cases {
        assert!((value(text).unwrap() / expected - 1.0).abs() < 1e-14, "{text}");
    }
}

#[test]
fn nothing_hides_a_nan() {
    for text in ["min(sqrt(-1), 1)", "max(1, sqrt(-1))", "sqrt(-1) < 1", "if(sqrt(-1), 1, 2)", "sqrt(-1)^0"] {
        assert!(value(text).unwrap().is_nan(), "{text}");
    }
}

#[test]
fn errors_name_the_character_and_the_cause() {
    let cases = [
        ("", 1, "found the end"),
        ("2x", 2, "expected an operator"),
        ("(1 + 2", 7, "`)`"),
        ("1 + t", 5, "unknown name `t`; this key knows x, y, pi"),
        ("sinh(x)", 1, "unknown function `sinh`"),
        ("if(x, 1)", 1, "3 arguments"),
        ("min(x)", 1, "2 or more"),
        ("sin(x, y)", 1, "1 argument"),
        ("x**2", 2, "`^`"),
        ("1.2.3", 1, "not a finite number"),
        ("1e999", 1, "not a finite number"),
        ("1 \u{2212} x", 3, "U+2212"),
    ];
    for (text, column, cause) in cases {
        let message = value(text).unwrap_err();
        assert!(message.contains(&format!("character {column} ")) && message.contains(cause), "{message}");
    }
}

#[test]
fn depth_is_limited_and_length_is_not() {
    for (open, close) in [("(", ")"), ("abs(", ")"), ("--", ""), ("1^", "")] {
        let levels_each = if open == "--" { 2 } else { 1 };
        let nested = |count: usize| value(&format!("{}1{}", open.repeat(count), close.repeat(count)));
        assert_eq!(nested(MAX_DEPTH / levels_each), Ok(1.0));
        for count in [MAX_DEPTH / levels_each + 1, 100_000] {
            assert!(nested(count).unwrap_err().contains("deeper than 64"));
        }
    }
    assert_eq!(value(&["x"; 100_000].join("+")), Ok(300_000.0));
}

/// A text with as few parentheses as mathematics allows, how tightly it binds, and its value.
#[derive(Clone, Debug)]
struct Sample(String, u8, f64);

impl Sample {
    fn binding(&self, least: u8) -> String {
        if self.1 >= least { self.0.clone() } else { format!("({})", self.0) }
    }
}

fn samples() -> impl Strategy<Value = Sample> {
    let leaves = prop_oneof![
        (0.1..4.0).prop_map(|number: f64| Sample(format!("{number:e}"), 5, number)),
        Just(Sample("x".into(), 5, POINT[0])),
        Just(Sample("y".into(), 5, POINT[1])),
    ];
    let trees = leaves.prop_recursive(6, 40, 2, |inner| {
        (0..8, inner.clone(), inner).prop_map(|(kind, a, b)| {
            let infix = |left, symbol, right, binds, value| {
                Sample(format!("{}{symbol}{}", a.binding(left), b.binding(right)), binds, value)
            };
            let sample = match kind {
                0 => infix(1, " < ", 1, 0, f64::from(a.2 < b.2)),
                1 => infix(1, "+", 2, 1, a.2 + b.2),
                2 => infix(1, " - ", 2, 1, a.2 - b.2),
                3 => infix(2, "*", 3, 2, a.2 * b.2),
                4 => infix(2, "/", 3, 2, a.2 / b.2),
                5 => infix(5, "^", 3, 4, a.2.powf(b.2)),
                6 => Sample(format!("-{}", a.binding(3)), 3, -a.2),
                _ => Sample(format!("max({}, {})", a.0, b.0), 5, a.2.max(b.2)),
            };
            if sample.2.is_finite() { sample } else { a }
        })
    });
    trees.boxed()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_printed_tree_reads_back_with_its_value(sample in samples()) {
        prop_assert_eq!(value(&sample.0), Ok(sample.2));
    }

    #[test]
    fn bounds_enclose_values_and_slopes(
        sample in samples(),
        outer in 0..FUNCTIONS.len() + 3,
        start in 0.0..4.0,
        decades in -4.0..1.0,
    ) {
        let inner = sample.0.replace("max", "MAX").replace('x', "(t - 2)").replace('y', "t").replace("MAX", "max");
        let text = match outer.checked_sub(FUNCTIONS.len()) {
            None => format!("{}({inner})", FUNCTIONS[outer].0),
            Some(0) => format!("if(1 <= t < 3, {inner}, t^3)"),
            Some(1) => format!("min({inner}, (t - 2)^-2, (t - 1)^3)"),
            Some(_) => inner,
        };
        let expression = Expression::parse(&text, &[Variable::Time]).unwrap();
        let (length, at) = (10_f64.powf(decades), |time| expression.evaluate(&Values::at(POINT, time)));
        let bounds = expression.bounds(&Values::default(), Interval::new(start, start + length));
        for k in 1..=16 {
            let elapsed = length * f64::from(k) / 16.0;
            let (first, value) = (at(start), at(start + elapsed));
            let slack = 1e-9 * (1.0 + first.abs() + value.abs());
            if slack.is_finite() {
                prop_assert!(Interval::point(value).excess(bounds.value) <= slack, "{text}: {bounds:?}");
                let change = bounds.slope * elapsed;
                prop_assert!(Interval::point(value - first).excess(change) <= slack, "{text}: {bounds:?}");
            }
        }
    }

    #[test]
    fn a_damaged_text_is_read_or_refused_with_a_place(sample in samples(), place: usize, stray: char) {
        let mut text = sample.0;
        text.insert(place % text.len(), stray);
        prop_assert!(value(&text).err().is_none_or(|message| message.starts_with("at character")));
    }
}

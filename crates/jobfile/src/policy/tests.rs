use oblige_tables::Wording;

use super::Policy;

fn policy(text: &str) -> Policy {
    toml::from_str(text).unwrap()
}

fn amd(more: &str) -> Policy {
    policy(&format!("platform = 'sev-snp'\nmeasurement.launch = '{}'\n{more}", "ab".repeat(48)))
}

/// Without the reasons.
fn flags(policy: &Policy) -> Vec<String> {
    let phrases = policy.missing(3).into_iter().map(|phrase| phrase.worded(Wording::Flags));
    phrases.map(|phrase| phrase.split(": ").next().unwrap().into()).collect()
}

#[test]
fn all_that_is_missing_is_named_at_once() {
    let bare = policy("platform = 'sev-snp'");
    let all = ["--measurement launch=HEX", "--processor NAME", "--min-tcb snp=N,microcode=N"];
    assert_eq!(flags(&bare), all);
    assert_eq!(
        flags(&policy(&format!("platform = 'tdx'\nmeasurement.rtmr0 = '{}'", "ab".repeat(48)))),
        ["--measurement mrtd=HEX,rtmr1=HEX,rtmr2=HEX"]
    );
    assert!(policy("platform = 'simulated'").missing(3).is_empty());
}

#[test]
fn format_3_alone_needs_processors_floors_and_an_allowance_for_milan() {
    for (more, missing) in [
        ("min-tcb = { snp = 4, microcode = 81 }", "--processor NAME"),
        (
            "processors.genoa.min-tcb = { snp = 23, microcode = 0 }\nprocessors.turin = {}",
            "--min-tcb genoa.microcode=N,turin.snp=N,turin.microcode=N",
        ),
        (
            "processors.milan.min-tcb = { snp = 24, microcode = 219 }\nallow = ['smt']",
            "a --processor other than milan, or --allow smt,forgeable-reports",
        ),
    ] {
        let policy = amd(more);
        assert_eq!(flags(&policy), [missing]);
        assert!(policy.check(2).is_ok() && policy.missing(2).is_empty());
    }
    assert_eq!(amd("processors.turin.min-tcb = { snp = 4, microcode = 81 }").missing(3), []);
}

#[test]
fn the_allowance_for_milan_is_no_word_of_format_2() {
    let milan = amd(
        "processors.milan.min-tcb = { snp = 24, microcode = 219 }\nallow = ['forgeable-reports']",
    );
    assert!(milan.check(3).is_ok() && milan.missing(3).is_empty());
    assert!(milan.check(2).unwrap_err().to_string().contains("needs job format 3"));
}

#[test]
fn a_new_job_cannot_pin_a_register_at_zero_unless_that_is_rtmr3() {
    let with_zero = |name: &str| {
        let values = ["ab", "00"].map(|byte| byte.repeat(48));
        policy(&format!("platform = 'tdx'\nmeasurement.{name} = {values:?}"))
    };
    for name in ["mrtd", "rtmr0", "rtmr1", "rtmr2"] {
        let error = with_zero(name).check(3).unwrap_err().to_string();
        assert!(error.contains(&format!("{name} is zero")), "{error}");
        assert!(with_zero(name).check(2).is_ok());
    }
    assert!(with_zero("rtmr3").check(3).is_ok());
}

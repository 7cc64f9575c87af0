use super::Policy;

fn policy(text: &str) -> Policy {
    toml::from_str(text).unwrap()
}

fn amd(more: &str) -> Policy {
    policy(&format!("platform = 'sev-snp'\nmeasurement.launch = '{}'\n{more}", "ab".repeat(48)))
}

/// Without the reasons.
fn flags(policy: &Policy) -> Vec<String> {
    policy.missing().iter().map(|phrase| phrase.split(" (").next().unwrap().into()).collect()
}

#[test]
fn all_that_is_missing_is_named_at_once() {
    let bare = policy("platform = 'sev-snp'");
    let all = ["--measurement launch=HEX", "--processor NAME", "--min-tcb snp=N,microcode=N"];
    assert_eq!(flags(&bare), all);
    let error = bare.check(3).unwrap_err();
    assert!(all.iter().all(|flag| error.contains(flag)), "{error}");
    assert_eq!(
        flags(&policy(&format!("platform = 'tdx'\nmeasurement.rtmr0 = '{}'", "ab".repeat(48)))),
        ["--measurement mrtd=HEX,rtmr1=HEX,rtmr2=HEX"]
    );
    assert_eq!(policy("platform = 'simulated'").check(3), Ok(()));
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
        assert!(policy.check(3).unwrap_err().contains(missing));
        assert_eq!(policy.check(2), Ok(()));
    }
    assert_eq!(amd("processors.turin.min-tcb = { snp = 4, microcode = 81 }").check(3), Ok(()));
}

#[test]
fn the_allowance_for_milan_is_no_word_of_format_2() {
    let milan = amd(
        "processors.milan.min-tcb = { snp = 24, microcode = 219 }\nallow = ['forgeable-reports']",
    );
    assert_eq!(milan.check(3), Ok(()));
    assert!(milan.check(2).unwrap_err().contains("needs job format 3"));
}

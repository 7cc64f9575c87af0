//! What a job can ask of the server's machine, from the flags to the words of `job show`.

use crate::site::Site;

fn amd(site: &Site, more: &str) -> crate::process::Process {
    let init = "job init ppr --name x --iterations 3 --party ann.pub --platform sev-snp";
    site.start(&format!("{init} --measurement {} {more}", "ab".repeat(48)))
}

fn show(site: &Site, job: &str) -> String {
    site.write("shown.toml", job);
    let shown = site.start("job show shown.toml --full").exits(0).stdout;
    shown.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn each_processor_has_its_own_floors_and_all_are_in_the_fingerprint() {
    let site = Site::pair();
    let flags = "--processor genoa,turin --min-tcb genoa.snp=23,turin.snp=4 \
                 --min-tcb genoa.microcode=84,turin.microcode=81 --mitigations turin=0x3f";
    let job = amd(&site, &format!("{flags} --measurement {}", "cd".repeat(48))).exits(0).stdout;
    let shown = show(&site, &job);
    for point in [
        "abab or cdcd",
        "processor is genoa or turin",
        "On genoa, that its firmware version `snp` is at least 23",
        "On turin, that its firmware version `snp` is at least 4",
        "On turin, that it has had the mitigations 0x3f",
        "checked the memory modules for aliases",
        "ACPI tables, which SEV-SNP does not measure",
    ] {
        assert!(shown.contains(point), "{point} in {shown}");
    }

    let fingerprint = |job: &str| show(&site, job).split(' ').nth(3).unwrap().to_owned();
    let mut seen = vec![fingerprint(&job)];
    let swapped = job.replace("abab", "....").replace("cdcd", "abab").replace("....", "cdcd");
    assert_eq!(fingerprint(&swapped), seen[0]);
    for (old, new) in [
        ("\"cdcd", "\"cdce"),
        ("processors.genoa", "processors.bergamo"),
        ("snp = 23", "snp = 24"),
        ("0x3f", "0x1f"),
        ("genoa.mitigations = 0x0", "genoa.mitigations = 1"),
        ("allow = [", "allow = ['unchecked-aliases'"),
    ] {
        let changed = fingerprint(&job.replace(old, new));
        assert!(!seen.contains(&changed), "{new}");
        seen.push(changed);
    }

    let one = amd(&site, "--processor Turin --min-tcb snp=4,microcode=81 --mitigations 0xb");
    let one = one.exits(0).stdout;
    assert!(one.contains("processors.turin.min-tcb.snp = 4\n") && one.contains("= 0xb\n"));
}

#[test]
fn a_stored_job_with_processors_and_a_quorum_keeps_its_fingerprint() {
    let shown = show(&Site::empty(), include_str!("samples/machine-2.toml"));
    for point in [
        "fd4cdc5455b65442a73753fd2f72c49d86d642977102e1a061b9ce1d736f0d3f",
        "abab or cdcd",
        "On turin, that it has had the mitigations 0x3f",
        "at least 1 of the 2 parties",
        "before format 3, the operator can withhold the list",
    ] {
        assert!(shown.contains(point), "{point} in {shown}");
    }
}

#[test]
fn a_floor_that_belongs_to_no_processor_is_refused() {
    let site = Site::pair();
    for (flags, named) in [
        ("--processor rome", "one of: milan, genoa"),
        ("--processor genoa,turin --min-tcb snp=4", "write PROCESSOR.PART=N"),
        ("--processor genoa --min-tcb turin.snp=4", "does not name turin"),
        ("--processor genoa --min-tcb snp=23,microcode=84,fmc=1", "`fmc` is not one of"),
        ("--mitigations 0x3f", "give --processor"),
        ("--processor turin --mitigations 10", "such as 0x3f"),
        (
            "--processor turin --min-tcb snp=4,microcode=81 --mitigations 0xffffffffffffffff",
            "below 2^63",
        ),
    ] {
        amd(&site, flags).exits(2).said(named);
    }
    let job = amd(&site, "--processor turin --min-tcb snp=4,microcode=81").exits(0).stdout;
    for (old, new, named) in [
        ("allow =", "min-tcb.snp = 4\nallow =", "write attestation.processors.turin.min-tcb"),
        ("turin.mitigations", "turin.mitigation", "unknown key `mitigation`"),
        (&format!("\"{}\"", "ab".repeat(48)), "[]", "lists no value"),
    ] {
        site.write("wrong.toml", &job.replace(old, new));
        site.start("job show wrong.toml").exits(1).said(named);
    }
}

#[test]
fn format_1_says_what_it_does_not_check_and_takes_no_new_key() {
    let site = Site::pair();
    let tdx = include_str!("samples/tdx-1.toml");
    let (head, parties) = (tdx.split("platform =").next(), tdx.split("[parties]").nth(1));
    let launch = |byte: &str| format!("'{}'", byte.repeat(48));
    let write = |launch: &str, more: &str| {
        let policy = format!("platform = 'sev-snp'\nmeasurement.launch = {launch}\n{more}");
        site.write(
            "old.toml",
            &format!("{}{policy}\n[parties]{}", head.unwrap(), parties.unwrap()),
        );
    };
    write(&launch("ab"), "");
    assert!(show(&site, &site.read("old.toml")).contains("no min-tcb"));
    write(&launch("ab"), "min-tcb.snp = 4");
    let warning = "warning: the job has format 1, so nobody checks which processor";
    let shown = site.start("job show old.toml --full").exits(0);
    assert!(shown.said(warning).stdout.contains("A weaker machine than you expect"));
    let shown = show(&site, &site.read("old.toml"));
    assert!(shown.contains("the job names none") && shown.contains("The job accepts Milan"));
    site.start("join old.toml ann.csv --source v0 --check")
        .exits(1)
        .said("`oblige job renew` writes");

    let renewed =
        site.start("job renew old.toml --processor turin --min-tcb microcode=81").exits(0);
    assert!(!renewed.stderr.contains(warning));
    assert!(renewed.stdout.contains("processors.turin.min-tcb.snp = 4\n"));

    for (launch, more) in [
        (launch("ab"), "processors.turin = {}"),
        (launch("ab"), "allow = ['unchecked-aliases']"),
        (format!("[{}, {}]", launch("ab"), launch("cd")), ""),
    ] {
        write(&launch, more);
        site.start("job show old.toml").exits(1).said("needs job format 2");
    }
}

#[test]
fn the_summary_says_what_visible_ciphertext_and_a_simulated_server_give_away() {
    let site = Site::pair();
    let flags = "--processor genoa --min-tcb snp=23,microcode=84 --allow visible-ciphertext";
    let visible = show(&site, &amd(&site, flags).exits(0).stdout);
    assert!(visible.contains("can show it the sources and the edges"), "{visible}");
    let simulated = show(&site, &site.read("job.toml"));
    assert!(simulated.contains("Anyone on the network can pose as the server"), "{simulated}");
}

//! A party's settings in one file.

use crate::site::Site;

#[test]
fn settings_are_taken_from_their_own_folder_and_a_flag_comes_first() {
    let site = Site::pair();
    std::fs::create_dir(site.path("etc")).unwrap();
    site.write("paid.csv", "a;b;state\nx;y;ok\ny;z;ok\nz;w;failed\n");
    let settings = "job = '../job.toml'\r\nedges = ['../paid.csv']\r\nkey = '../ann.key'\r\nfrom = 1\r\n\
                    to = 'b'\r\nkeep = 'state:ok'\r\nheader = true\r\nthreads = 1\r\n";
    site.write("etc/ann.toml", &format!("\u{feff}{settings}"));
    let check = |more: &str| {
        site.start(&format!("join --config etc/ann.toml --check {more}")).exits(0).stdout
    };
    assert!(check("").contains("3 vertices, 2 edges"), "{}", check(""));
    assert!(check("--keep state:failed").contains("2 vertices, 1 edge"));
    site.write("today.csv", "a;b;state\nx;y;ok\n");
    for arguments in ["today.csv", "job.toml today.csv"] {
        assert!(check(arguments).contains("2 vertices, 1 edge"));
    }
}

#[test]
fn a_mistake_in_the_settings_is_named() {
    let site = Site::pair();
    for (settings, named) in [
        ("sever = 'a:1'", "sever: it is no setting"),
        ("restart = true", "give it once, as a flag"),
        ("wait = 10", "wait: give a time with its unit"),
        ("follow = 'yes'", "follow: give true or false"),
        ("key = 'ann.key'\nserver = a:1", "line 2"),
    ] {
        site.write("ann.toml", settings);
        site.by("ann", "collect").exits(1).said("ann.toml").said(named);
    }
    let key = site.read("ann.key");
    assert!(
        !site
            .start("ask --config ann.key")
            .exits(1)
            .stderr
            .contains(&key[key.len() - 20..key.len() - 1])
    );
    site.write("ann.toml", "");
    site.by("ann", "collect").exits(2).said("set `job`");
    site.by("ann", "collect job.toml").exits(2).said("--out");
    site.by("ann", "ask job.toml").exits(2).said("only a job with --runs");
}

#[test]
fn each_flag_of_a_party_is_a_setting() {
    let site = Site::empty();
    for command in ["join", "ask", "collect"] {
        let help = site.start(&format!("{command} -h")).exits(0).stdout;
        let flags =
            help.lines().filter_map(|line| line.get(6..)?.strip_prefix("--")?.split(' ').next());
        let flags =
            Vec::from_iter(flags.filter(|flag| !["config", "check", "help"].contains(flag)));
        assert!(flags.len() > 8, "{help}");
        for flag in flags {
            site.write("one.toml", &format!("{flag} = 1.5"));
            let error = oblige::app::Config::open(site.path("one.toml")).unwrap_err().to_string();
            assert!(!error.contains("is no setting"), "{error}");
        }
    }
}

//! A quick, seeded slice of the differential tests, and proof that they can fail.

use toyc_tests::generator::{Coverage, Generated, Stage};

/// Between them, these seeds get every configuration that sampling rotates through.
const SAMPLED_SEEDS: std::ops::Range<u64> = 0..19;

#[test]
fn random_programs_do_what_they_must() {
    for seed in SAMPLED_SEEDS {
        if let Some(difference) = Generated::new(seed).check(&Coverage::Sample.configurations(seed))
        {
            panic!("seed {seed}: {difference}");
        }
    }
}

#[test]
fn the_slice_covers_every_configuration() {
    let name = |configuration: toyc_tests::generator::Configuration| {
        configuration.to_string().replace(" --verify", "")
    };
    let sampled: Vec<String> =
        SAMPLED_SEEDS.flat_map(|seed| Coverage::Sample.configurations(seed)).map(name).collect();
    for configuration in Coverage::Full.configurations(0).into_iter().map(name) {
        assert!(sampled.contains(&configuration), "{configuration}");
    }
}

#[test]
fn a_seed_always_gives_one_program() {
    assert_eq!(Generated::new(7).source, Generated::new(7).source);
    assert_ne!(Generated::new(7).source, Generated::new(8).source);
}

#[test]
fn a_wrong_result_is_noticed() {
    let configurations = &Coverage::Sample.configurations(6)[..1];
    let spoilers: [fn(&mut Generated); 2] = [
        |generated| generated.output.push("1".into()),
        |generated| generated.message = Some("generated.pli:1: ZERODIVIDE:".into()),
    ];
    for spoil in spoilers {
        let mut generated = Generated::new(6);
        spoil(&mut generated);
        assert_eq!(
            generated.check(configurations).map(|found| found.stage),
            Some(Stage::Interpreter)
        );
    }
}

#[test]
fn a_program_that_takes_too_long_is_saved_and_ends_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let run = std::process::Command::new(env!("CARGO_BIN_EXE_generate"))
        .args(["--seed=5", "--patience=0", "--out"])
        .arg(folder.path())
        .output()
        .unwrap();
    assert_eq!(run.status.code(), Some(1));
    assert_eq!(String::from_utf8_lossy(&run.stdout), "seed 5: no result within 0 seconds\n");
    let saved = std::fs::read_to_string(folder.path().join("5.pli")).unwrap();
    assert_eq!(saved, Generated::new(5).source);
}

/// The builder drops what the evaluator refuses, so a hazard can vanish without a sign.
#[test]
fn some_loop_overruns_its_array_long_before_its_limit() {
    let fails_in_far_loop = |seed| {
        let Generated { source, message, .. } = Generated::new(seed);
        let line = message.and_then(|text| text.split(':').nth(1)?.parse::<usize>().ok());
        line.is_some_and(|line| source.lines().nth(line - 1).unwrap().contains(" * 524288)"))
    };
    assert!((0..200).any(fails_in_far_loop));
}

//! A file as people really save it gives the values of a clean one, or a message with the line and the cause.

use qn_runtime::{DataFile, DecimalMark, Error, Reading};

const CLEAN: [f64; 3] = [1.5, 0.25, 12.0];

fn read_with(bytes: impl AsRef<[u8]>, options: impl FnOnce(DataFile) -> DataFile) -> Result<Reading, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("times.csv");
    std::fs::write(&path, bytes).unwrap();
    options(DataFile::new(path)).read()
}

/// An empty name is no column.
fn read(bytes: impl AsRef<[u8]>, column: &str) -> Result<Reading, Error> {
    read_with(bytes, |file| if column.is_empty() { file } else { file.column(column) })
}

#[track_caller]
fn assert_values(bytes: impl AsRef<[u8]>, column: &str, expected: &[f64]) {
    let shown = String::from_utf8_lossy(bytes.as_ref()).into_owned();
    let reading = read(bytes, column).unwrap_or_else(|error| panic!("{shown:?}: {error}"));
    assert_eq!(reading.samples.values(), expected, "{shown:?}");
}

#[test]
fn separators_titles_and_spaces_do_not_matter() {
    for (text, column) in [
        ("1.5\n0.25\n12", ""),
        ("1.5\r0.25\r12\r", ""),
        ("1.5\r\n\r\n0.25\r\n  \r\n12\r\n\u{1a}", ""),
        ("1.5, 0.25, 12\n", ""),
        ("1.5 0.25 12\n", ""),
        ("1,5\n0,25\n12\n", ""),
        ("+1.5\n2.5E-1\n1.2e1\n", ""),
        ("1.5,\n.25,\n12.,\n", ""),
        ("time\n1,5\n0,25\n12,0\n", ""),
        ("Times, March 2024\n\ntime\n1.5\n0.25\n12\n", ""),
        ("Report\n\"\"\ntime\n1.5\n0.25\n12\n", ""),
        ("Server 2\n1.5\n0.25\n12\n", ""),
        ("2024 service times\ntime\n1.5\n0.25\n12\n", ""),
        ("Time, s\n1,5\n0,25\n12\n", "time, s"),
        ("id,time\n1,1.5\n2,0.25\n3,12\n", "time"),
        ("id,time\n1,1.5\n2,0.25\n3,12\n", "2"),
        ("1,1.5\n2,0.25\n3,12\n", "2"),
        ("id\tTIME\n1\t1,5\n2\t0,25\n3\t12\n", "time"),
        ("id|time\n1|1.5\n2|0.25\n3|12\n", "time"),
        ("id   time\n 1   1.5\n 2   0.25\n 3  12\n", "time"),
        ("sep=;\nid;time\n1;1.5\n2;0.25\n3;12\n", "time"),
        ("Service time;;\n;;\nid; Service Time ;\n1; 1,5 ;\n;;\n2;0,25;\n3;12;\n", "service_time"),
        ("Exported,2024-01-05\nid,time\n1,\"1,5\"\n2,\"0,25\"\n3,12\n", "time"),
        ("note,time\n\"a;b,\nc\",1.5\n\"say \"\"hi\"\"\", \"0.25\"\n5\" disk,12\n", "time"),
    ] {
        assert_values(text, column, &CLEAN);
    }
}

#[test]
fn encodings_do_not_matter() {
    let text = "n;Durée\r\n1;1,5\r\n2;0,25\r\n3;12\r\n";
    let marked = format!("\u{feff}{text}");
    for text in [text, &marked] {
        assert_values(text, "durée", &CLEAN);
        assert_values(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(), "durée", &CLEAN);
        assert_values(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>(), "durée", &CLEAN);
    }
    assert_values("\u{feff}1.5\n0.25\n12\n", "", &CLEAN);
    assert_values(b"n;Dur\xe9e\n1;1,5\n2;0,25\n3;12\n", "DURÉE", &CLEAN);
    assert_values(b"n;\xc2\xf0\xe5\xec\xff\n1;1,5\n2;0,25\n3;12\n", "время", &CLEAN);
}

#[test]
fn thousands_are_read_where_the_file_shows_its_mark() {
    assert_values("t\n\"1,234.5\"\n\"2,000\"\n7\n", "", &[1234.5, 2000.0, 7.0]);
    assert_values("n;t\n1;1.234,5\n2;2.000\n", "t", &[1234.5, 2000.0]);
    assert_values("n;t\n1;1\u{a0}234,5\n2;1'000\n", "t", &[1234.5, 1000.0]);
    assert_values("t\n1,234\n0,500\n", "", &[1.234, 0.5]);
    assert_values("1.234\n2.500\n", "", &[1.234, 2.5]);
    assert_values("id,ms\n1,250\n2,125\n", "ms", &[250.0, 125.0]);
}

#[test]
fn a_given_mark_settles_what_is_ambiguous() {
    let values = |text: &str, mark| read_with(text, |file| file.decimal(mark)).unwrap().samples.values().to_vec();
    assert_eq!(values("t\n1,234\n2,500\n", DecimalMark::Comma), [1.234, 2.5]);
    assert_eq!(values("t\n1,234\n2,500\n", DecimalMark::Point), [1234.0, 2500.0]);
    assert_eq!(values("1,5\n2,7\n", DecimalMark::Comma), [1.5, 2.7]);
    let first = read_with("1,5\n2,7\n", |file| file.column("1").decimal(DecimalMark::Point));
    assert_eq!(first.unwrap().samples.values(), [1.0, 2.0]);
}

#[test]
fn a_bad_file_gets_its_line_and_cause() {
    for (text, column, expected) in [
        ("1\n\n-2\n", "", ", line 3: `-2` is negative"),
        ("1\r2\r\u{2212}2\r", "", ", line 3: `\u{2212}2` is negative"),
        ("1\r\n\r\nabc\r\n", "", ", line 3: `abc` is not a number"),
        ("1.2x\n2\n", "", ", line 1: `1.2x` is not a number"),
        ("NaN\n2\n", "", ", line 1: the value is missing (`NaN`)"),
        ("t\nabout 12\n2\n", "", ", line 2: `about 12` is not a number"),
        ("about 1.5\n2\n", "", ", line 1: `about 1.5` is not a number"),
        ("t\n\u{ff11}\n2\n", "", ", line 2: `\u{ff11}` is not a number"),
        ("t\n\"\"\n2\n", "", ", line 2: the value is missing"),
        ("t\ninf\n2\n", "", ", line 2: `inf` is not a number"),
        ("t\nn/a\n2\n", "", ", line 2: the value is missing (`n/a`)"),
        ("t\n#DIV/0!\n2\n", "", ", line 2: `#DIV/0!` is not a number"),
        ("t\nabc\n2\n", "t", ", line 2: `abc` is not a number"),
        ("t\n1\n\"\"\n2\n", "", ", line 3: the value is missing"),
        ("t\n12 ms\n3 s\n", "t", ", line 2: `12 ms` is not a number"),
        ("t\n0:01:30\n", "", ", line 2: `0:01:30` is not a number"),
        ("t\n1e999\n", "", ", line 2: `1e999` is too large"),
        ("id,t\n1,2.5\n2,\n3,1\n", "t", ", line 3: the value is missing"),
        ("id,t\n1,2.5\n2\n3,1.5\n", "t", ", line 3: the value is missing"),
        ("id,t\n1,2.5\n2,3,5\n", "t", ", line 3: this row has 3 cells"),
        ("t,note\n1,\"oops\n2,b\n3,c\n", "t", ", line 2: a quote is not closed"),
        ("t,note\n1,\"a\n2,b\n3,\"c\n4,d\n", "t", ", line 2: a quote is not closed"),
        ("id,t\n1,2.5\n2,3.5\nTotal,6\n", "t", ", line 4: the row `Total` sums up the others"),
        ("t\n1.5\n2,5\n", "", ", line 3: `2,5` is not a number in a file whose decimal mark is a point"),
        ("t\n1,234\n2,500\n", "", ", line 2: `1,234` may be 1234 or 1.234"),
        ("n;t\n1;0,5\n2;1.234\n", "t", ", line 3: `1.234` may be 1.234 or 1234"),
        ("1,5\n2,7\n", "", ", line 1: `1,5` may be one number, or the cells of several columns"),
        ("Time, s\n1,5\n2,05\n", "time", ", line 2: `1,5` may be one number"),
        ("id,t\n1,2.5\n", "", ", line 1: there are several columns: `id`, `t`"),
        ("id,t\n1,2.5\n", "time", ", line 1: there is no column `time`: the columns are `id`, `t`"),
        ("id,t\n1,2.5\n", "3", ", line 1: there is no column 3"),
        ("T,t \n1,2.5\n", "T_", ", line 1: columns 1 and 2 are both named"),
        ("t\n", "", ": it has no values"),
        ("\n\n", "", ": it is empty"),
        ("PK\u{3}\u{4}...", "", ": it is a workbook"),
    ] {
        let message = read(text, column).expect_err(text).to_string();
        assert!(message.contains(&format!("times.csv{expected}")), "{text:?}: {message}");
    }
}

#[test]
fn what_was_passed_over_is_told() {
    let summary = read("Desk 4\ntime\n1\n2\n", "").unwrap().summary;
    assert!(summary.ends_with("read 2 values under the heading `time`, and took `Desk 4` as a title"), "{summary}");
}

#[test]
fn a_fault_far_down_keeps_its_line() {
    let text = format!("id,t\n{}9,x\n", "1,2.5\n".repeat(5000));
    assert!(read(text, "t").unwrap_err().to_string().contains("line 5002: `x` is not a number"));
}

#[test]
fn a_missing_or_huge_file_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("huge.csv");
    assert!(DataFile::new(&path).read().unwrap_err().to_string().contains("huge.csv: it cannot be read"));
    std::fs::File::create(&path).unwrap().set_len(DataFile::MAX_BYTES + 1).unwrap();
    assert!(DataFile::new(&path).read().unwrap_err().to_string().contains("limit of 2 GiB"));
}

proptest::proptest! {
    #![proptest_config(proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_text_gives_sound_values_or_an_error(text in "[0-9.,;\"\t\r\n tée\u{feff}-]{0,40}", column in "[t12]?") {
        match read(&text, &column) {
            Ok(reading) => assert!(reading.samples.values().iter().all(|value| value.is_finite() && *value >= 0.0)),
            Err(error) => assert!(error.to_string().contains("times.csv")),
        }
    }
}

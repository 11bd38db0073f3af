//! The functions of the standard library.

use super::{assert_prints, assert_values, check};

#[test]
fn numbers() {
    assert_values(&[
        ("(abs -3)", 3),
        ("(abs -2147483648)", i32::MIN),
        ("(min -1 1)", -1),
        ("(max -1 1)", 1),
    ]);
    for n in [0, 9, 10, 255, i32::MAX, i32::MIN, -7, -1] {
        let unsigned = (n as u32).to_string();
        assert_prints(&[
            (
                &format!("(printnumber (printunsigned {n}))"),
                &format!("{unsigned}{}", unsigned.len()),
            ),
            (&format!("(printnumber (printhex {n} 8))"), &format!("{n:08X}8")),
            (&format!("(printhex {n} 2)"), &format!("{:02X}", n as u8)),
        ]);
    }
}

#[test]
fn strings() {
    assert_values(&[
        (r#"(strlen "")"#, 0),
        (r#"(strcmp "abc" "abc")"#, 0),
        (r#"(strcmp "ab" "abc")"#, -99),
        (r#"(strcmp "a\xFF" "ab")"#, 255 - 98),
    ]);
    assert_prints(&[(r#"(printnumber (printstring (strcpy "lemon" "ox")))"#, "ox2")]);
}

#[test]
fn character_classes_agree_with_ascii() {
    type Reference = fn(u8) -> u8;
    let functions: [(&str, Reference); 7] = [
        ("digit?", |c| c.is_ascii_digit().into()),
        ("upper?", |c| c.is_ascii_uppercase().into()),
        ("lower?", |c| c.is_ascii_lowercase().into()),
        ("alpha?", |c| c.is_ascii_alphabetic().into()),
        ("space?", |c| (c.is_ascii_whitespace() || c == 11).into()),
        ("upcase", |c| c.to_ascii_uppercase()),
        ("downcase", |c| c.to_ascii_lowercase()),
    ];
    for (name, reference) in functions {
        let printed =
            check(&format!("(dotimes (c 256) (printnumber ({name} c)) (printchar 32))")).run("");
        assert_eq!(
            printed,
            (0..=255).map(|c| format!("{} ", reference(c))).collect::<String>(),
            "{name}"
        );
    }
}

#[test]
fn wide_arrays() {
    assert_values(&[
        (
            "(defvar a (makearray16 3)) (set16 a 1 -2) (set16 a 2 7) (+ (get16 a 0) (get16 a 1))",
            65534,
        ),
        ("(defvar a (makearray32 3)) (set32 a 1 -70000) (set32 a 2 7) (get32 a 1)", -70000),
        ("(set16 (makearray16 1) 0 70000)", 70000),
    ]);
    assert_prints(&[
        ("(define a (makearray16 3)) (get16 a 3)", "[index out of bounds at (get16 a 3)]"),
        ("(define a (makearray32 3)) (set32 a 3 0)", "[index out of bounds at (set32 a 3 0)]"),
    ]);
}

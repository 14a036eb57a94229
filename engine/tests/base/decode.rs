use tigerc_engine::base::decode::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let saved = [
        "\"é€\"\n1\n".into(),
        "\u{feff}\"é€\"\r\n1\r".into(),
        b"\"\xe9\x80\"\r1\r\n".to_vec(),
        utf16("\u{feff}\"é€\"\r\n1\n", u16::to_le_bytes),
        utf16("\u{feff}\"é€\"\n1\n", u16::to_be_bytes),
    ];
    for bytes in saved {
        assert_eq!(decode(&bytes).as_deref(), Ok("\"é€\"\n1\n"));
    }
}

#[test]
fn what_is_not_text_is_named() {
    let program = "print(\"a string that is most of the file\")";
    assert_eq!(decode(&utf16(program, u16::to_le_bytes)), Err(Undecodable::UnmarkedUtf16));
    assert_eq!(decode(&utf16(program, u16::to_be_bytes)), Err(Undecodable::UnmarkedUtf16));
    assert_eq!(decode(b"\xff\xfea\0b"), Err(Undecodable::BrokenUtf16));
    assert_eq!(decode(b"\xff\xfe\0\0a\0\0\0"), Err(Undecodable::Utf32));
    assert_eq!(decode(b"\0\0\0a\0\0\0b"), Err(Undecodable::Utf32));
    assert_eq!(decode(b"\x7fELF\x02\x01"), Err(Undecodable::Binary));
    assert_eq!(decode(&[0; 100]), Err(Undecodable::Binary));
    assert_eq!(decode(&Vec::from_iter(0..=255)), Err(Undecodable::Binary));
}

#[test]
fn strings_and_comments_may_hold_any_bytes() {
    for text in ["\"\0\0\0\\\"\x01\x02\x03\"", "/*\0\0\0\0*/1", "\"\\ \n\\\0\0\0\"", "1 \x01", ""] {
        assert_eq!(decode(text.as_bytes()).as_deref(), Ok(text));
    }
}

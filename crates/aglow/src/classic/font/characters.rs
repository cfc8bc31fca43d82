//! Which characters of a text take room.

const SPACES_PER_TAB: usize = 4;

fn ends_line(character: char) -> bool {
    matches!(character, '\n' | '\u{2028}' | '\u{2029}')
}

/// Unicode's `Default_Ignorable_Code_Point`: what shows nothing where it is not understood.
fn is_ignorable(character: char) -> bool {
    matches!(
        u32::from(character),
        0xAD | 0x34F | 0x61C | 0x115F..=0x1160 | 0x17B4..=0x17B5 | 0x180B..=0x180F | 0x200B..=0x200F
            | 0x202A..=0x202E | 0x2060..=0x206F | 0x3164 | 0xFE00..=0xFE0F | 0xFEFF | 0xFFA0
            | 0xFFF0..=0xFFF8 | 0x1BCA0..=0x1BCA3 | 0x1D173..=0x1D17A | 0xE0000..=0xE0FFF
    )
}

pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(ends_line)
}

/// The characters that have a glyph drawn for them.
pub(super) fn shown(text: &str) -> impl Iterator<Item = char> {
    text.chars().flat_map(|character| match character {
        '\t' => std::iter::repeat_n(' ', SPACES_PER_TAB),
        _ => {
            let is_hidden =
                character.is_control() || ends_line(character) || is_ignorable(character);
            std::iter::repeat_n(character, usize::from(!is_hidden))
        }
    })
}

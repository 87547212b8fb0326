//! The decisions that need no call to Metal.
//!
//! Metal's enumerations are plain numbers here. On Apple targets the compiler checks each against
//! the constant that it is named after.

/// Defines a function from one of our enumerations to the number of one of Metal's.
macro_rules! table {
    ($name:ident: $from:ident => $native:ident { $($variant:ident => $constant:ident = $value:literal,)* $(; else $other:expr)? }) => {
        pub(crate) const fn $name(value: $from) -> usize {
            match value { $($from::$variant => $value,)* $(_ => $other,)? }
        }

        #[cfg(target_vendor = "apple")]
        const _: () = { $(assert!(objc2_metal::$native::$constant.0 == $value);)* };

        #[cfg(test)]
        mod $name {
            #[test]
            fn no_two_rows_share_a_constant_unless_they_name_it() {
                let rows = [$((stringify!($constant), super::$name(super::$from::$variant))),*];
                for (a, b) in rows.iter().flat_map(|a| rows.iter().map(move |b| (a, b))) {
                    assert_eq!(a.0 == b.0, a.1 == b.1, "{a:?} and {b:?}");
                }
            }
        }
    };
}

pub(super) mod bias;
pub(super) mod capabilities;
pub(super) mod copy;
pub(super) mod format;
pub(super) mod link;
pub(super) mod needs;
pub(super) mod pixel_format;
pub(super) mod progress;
pub(super) mod screen;
pub(super) mod state;

/// Replaces `word` wherever it is not part of a longer name or a member of something else.
fn replace_word(text: &str, word: &str, with: &str) -> String {
    let in_name = |it: char| it.is_alphanumeric() || it == '_';
    let (mut result, mut done) = (String::new(), 0);
    for (start, _) in text.match_indices(word) {
        let (before, after) = (&text[..start], &text[start + word.len()..]);
        if !before.ends_with(|it| in_name(it) || it == '.') && !after.starts_with(in_name) {
            result.extend([&text[done..start], with]);
            done = start + word.len();
        }
    }
    result + &text[done..]
}

#[cfg(test)]
fn bake(stage: rhenium_shader::Stage, glsl: &str) -> rhenium_shader::Package {
    rhenium_shader::Source::glsl(stage, format!("#version 450\n{glsl}")).bake().unwrap().package
}

#[cfg(test)]
fn translate(stage: rhenium_shader::Stage, glsl: &str) -> String {
    let package = bake(stage, glsl);
    without_numbers(package.code(rhenium_shader::Target::Msl, 32).unwrap().text().unwrap())
}

/// Takes the number out of each name like `uv_27`.
#[cfg(test)]
fn without_numbers(text: &str) -> String {
    let mut pieces = text.split('_');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        match piece.trim_start_matches(|it: char| it.is_ascii_digit()) {
            rest if rest.len() < piece.len() => text + rest,
            _ => text + "_" + piece,
        }
    })
}

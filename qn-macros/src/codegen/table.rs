//! Lets the stations of a group share code that differs only in its numbers.

use proc_macro2::{Literal, TokenStream};
use quote::quote;
use std::collections::BTreeMap;

pub fn literal(value: usize) -> TokenStream {
    let literal = Literal::usize_unsuffixed(value);
    quote!(#literal)
}

/// An expression that maps `key` as the points do: a constant, a straight line, or else a table. The keys rise.
pub fn lookup(points: &[(usize, usize)], key: &TokenStream) -> TokenStream {
    let (Some(&(first_key, first)), Some(&(last_key, last))) = (points.first(), points.last()) else {
        return literal(0);
    };
    let step = first.abs_diff(last) / (last_key - first_key).max(1);
    let on_line = |&(key, value): &(usize, usize)| {
        value.abs_diff(first) == step * (key - first_key) && (value == first || (value > first) == (last > first))
    };
    let (start, base, stride) = (literal(first_key), literal(first), literal(step));
    if !points.iter().all(on_line) {
        let mut table = vec![Literal::u32_unsuffixed(0); last_key - first_key + 1];
        points.iter().for_each(|&(key, value)| table[key - first_key] = Literal::u32_unsuffixed(value as u32));
        return quote!(({ const __QN_TABLE: &[u32] = &[#(#table),*]; __QN_TABLE[#key - #start] } as usize));
    }
    match last.cmp(&first) {
        std::cmp::Ordering::Equal => base,
        std::cmp::Ordering::Greater => quote!((#base + #stride * (#key - #start))),
        std::cmp::Ordering::Less => quote!((#base - #stride * (#key - #start))),
    }
}

/// A pattern for some numbers, which rise.
pub fn pattern(values: impl IntoIterator<Item = usize>) -> TokenStream {
    let values: Vec<usize> = values.into_iter().collect();
    let runs = values.chunk_by(|a, b| a + 1 == *b).map(|run| {
        let (first, last) = (literal(run[0]), literal(run[run.len() - 1]));
        if run.len() == 1 { first } else { quote!(#first..=#last) }
    });
    quote!(#(#runs)|*)
}

/// A `match` whose last arm takes whatever is left, or just that arm if it is alone.
pub fn branch(subject: &TokenStream, mut arms: Vec<(TokenStream, TokenStream)>) -> TokenStream {
    let last = arms.pop().map(|(_, body)| body).unwrap_or_default();
    let (patterns, bodies): (Vec<_>, Vec<_>) = arms.into_iter().unzip();
    if patterns.is_empty() {
        quote!({ #last })
    } else {
        quote!(match #subject { #(#patterns => { #bodies })* _ => { #last } })
    }
}

/// The numbers in one member's code.
#[derive(Default)]
pub struct Numbers {
    seen: Vec<usize>,
    /// What to write for each. It is empty on the first pass, which only takes them down.
    shared: Vec<TokenStream>,
}

impl Numbers {
    pub fn number(&mut self, value: usize) -> TokenStream {
        self.seen.push(value);
        self.shared.get(self.seen.len() - 1).cloned().unwrap_or_else(|| literal(0))
    }
}

/// The code of each of `count` members, for the member in `__qn_i`. Those whose code has one shape share it, and so
/// need no branch to tell them apart.
pub fn by_member(count: usize, code: impl Fn(usize, &mut Numbers) -> TokenStream) -> TokenStream {
    let mut shapes = BTreeMap::<String, Vec<(usize, Vec<usize>)>>::new();
    for member in 0..count {
        let mut numbers = Numbers::default();
        shapes.entry(code(member, &mut numbers).to_string()).or_default().push((member, numbers.seen));
    }
    let mut shapes: Vec<_> = shapes.into_values().collect();
    shapes.sort_by_key(|members| (members.len(), members[0].0));
    let arm = |members: &Vec<(usize, Vec<usize>)>| {
        let of_position =
            |position: usize| members.iter().map(|(member, seen)| (*member, seen[position])).collect::<Vec<_>>();
        let shared = (0..members[0].1.len()).map(|position| lookup(&of_position(position), &quote!(__qn_i))).collect();
        (pattern(members.iter().map(|member| member.0)), code(members[0].0, &mut Numbers { seen: Vec::new(), shared }))
    };
    branch(&quote!(__qn_i), shapes.iter().map(arm).collect())
}

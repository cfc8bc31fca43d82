//! Finds which texture each sampler samples, in the order of the source.

use naga::{Block, Expression, Function, GlobalVariable, Handle, Module, Statement};

/// A texture or sampler, as one function knows it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operand {
    Global(Handle<GlobalVariable>),
    Argument(u32),
}

/// Each pair once, in the order of their first samplings.
type Pairs = naga::FastIndexSet<[Operand; 2]>;

/// The textures and samplers that `entry` uses together.
pub(crate) fn sampled_pairs(module: &Module, entry: &Function) -> Vec<[Handle<GlobalVariable>; 2]> {
    // A function comes after those that it calls, so one pass serves however often they are called.
    let mut callees: Vec<Pairs> = Vec::new();
    for function in module.functions.iter().map(|(_, function)| function).chain([entry]) {
        let mut pairs = Pairs::default();
        collect(function, &function.body, &callees, &mut pairs);
        callees.push(pairs);
    }
    let globals = |pair: [Operand; 2]| match pair {
        [Operand::Global(texture), Operand::Global(sampler)] => Some([texture, sampler]),
        _ => None,
    };
    callees.pop().into_iter().flatten().filter_map(globals).collect()
}

fn collect(function: &Function, block: &Block, callees: &[Pairs], pairs: &mut Pairs) {
    let operand = |expression: Handle<Expression>| match function.expressions[expression] {
        Expression::GlobalVariable(global) => Some(Operand::Global(global)),
        Expression::FunctionArgument(index) => Some(Operand::Argument(index)),
        _ => None,
    };
    for statement in block {
        match statement {
            Statement::Emit(range) => pairs.extend(range.clone().filter_map(|expression| {
                match function.expressions[expression] {
                    Expression::ImageSample { image, sampler, .. } => {
                        Some([operand(image)?, operand(sampler)?])
                    }
                    _ => None,
                }
            })),
            Statement::Call { function: callee, arguments, .. } => {
                let passed = |theirs| match theirs {
                    Operand::Argument(index) => operand(arguments[index as usize]),
                    global => Some(global),
                };
                let theirs = callees[callee.index()].iter();
                pairs.extend(theirs.filter_map(|&[a, b]| Some([passed(a)?, passed(b)?])));
            }
            Statement::Block(inner) => collect(function, inner, callees, pairs),
            Statement::If { accept: first, reject: second, .. }
            | Statement::Loop { body: first, continuing: second, .. } => {
                collect(function, first, callees, pairs);
                collect(function, second, callees, pairs);
            }
            Statement::Switch { cases, .. } => {
                cases.iter().for_each(|case| collect(function, &case.body, callees, pairs));
            }
            _ => {}
        }
    }
}

import type { Z3_ast, Z3_context, Z3_func_decl, Z3_solver, Z3_sort, Z3LowLevel } from 'z3-solver';
import { ALWAYS, NEVER, not, type Gates, type Literal } from './gates.js';

/** The part of z3's WebAssembly module that its wrapper offers only through a new thread for each call. */
interface Module {
  readonly HEAPU32: Uint32Array;
  _malloc(bytes: number): number;
  _free(address: number): void;
  _Z3_solver_check_assumptions(context: Z3_context, solver: Z3_solver, count: number, array: number): number;
}

interface Library {
  readonly Z3: Z3LowLevel['Z3'];
  readonly em: Module;
}

export class LimitReached extends Error {
  constructor(readonly limit: 'time' | 'memory') {
    super(`out of ${limit}`);
  }
}

/** z3 gives up after this many conflicts and is asked again, so that the clock is read with no second thread. */
const CONFLICTS_A_TRY = 5000;
/** z3 reads new clauses at the next question, and cannot be stopped meanwhile. So it gets a trivial one after this many gates. */
const GATES_A_READING = 4000;
/** z3 has 2 GiB, and aborts when they are used up. This many gates take less than half. */
const MOST_GATES = 600_000;
const [UNSATISFIABLE, SATISFIABLE] = [-1, 1];

let library: Promise<Library> | undefined;

/** A z3 context, which owns all that its solvers make. */
export class Z3Session {
  /** When `Solver.solve` starts to throw `LimitReached`, on the clock of `performance.now`. */
  deadline = Infinity;
  /** How many gates its solvers have been given. */
  gates = 0;
  readonly context: Z3_context;
  private readonly solvers: Z3_solver[] = [];

  private constructor(readonly library: Library) {
    const config = library.Z3.mk_config();
    this.context = library.Z3.mk_context(config);
    library.Z3.del_config(config);
  }

  static async open(): Promise<Z3Session> {
    library ??= import('z3-solver').then(({ init }) => init() as Promise<Library>);
    return new Z3Session(await library);
  }

  checkLimits(): void {
    if (this.gates > MOST_GATES) throw new LimitReached('memory');
    if (performance.now() >= this.deadline) throw new LimitReached('time');
  }

  newSolver(): Z3_solver {
    const { context } = this;
    const { Z3 } = this.library;
    const symbol = (name: string) => Z3.mk_string_symbol(context, name);
    const solver = Z3.mk_solver_for_logic(context, symbol('QF_FD'));
    Z3.solver_inc_ref(context, solver);
    const params = Z3.mk_params(context);
    Z3.params_inc_ref(context, params);
    Z3.params_set_uint(context, params, symbol('max_conflicts'), CONFLICTS_A_TRY);
    Z3.solver_set_params(context, solver, params);
    Z3.params_dec_ref(context, params);
    this.solvers.push(solver);
    return solver;
  }

  close(): void {
    const { Z3 } = this.library;
    for (const solver of this.solvers) Z3.solver_dec_ref(this.context, solver);
    Z3.del_context(this.context);
  }
}

/** Asks z3 whether literals of one graph of gates can hold together. It keeps what it learns. */
export class Solver {
  private readonly solver: Z3_solver;
  private readonly terms: Z3_ast[] = [];
  private readonly bits = new Map<Literal, Z3_func_decl>();
  private readonly boolean: Z3_sort;
  private readonly truth: Z3_ast;
  /** Gates that z3 has a name for but no clauses yet, since a limit struck in between. */
  private readonly unfinished: Literal[] = [];
  /** How many gates z3 has been given since the last question. */
  private unread = 0;
  private assumed: readonly Literal[] = [];

  constructor(
    private readonly session: Z3Session,
    private readonly gates: Gates,
  ) {
    const { Z3 } = session.library;
    this.solver = session.newSolver();
    this.boolean = Z3.mk_bool_sort(session.context);
    this.truth = Z3.mk_true(session.context);
    this.declare(NEVER);
    this.assert([ALWAYS]);
  }

  /** From now on, one of the literals holds. */
  add(...clause: Literal[]): void {
    this.define(clause);
    this.assert(clause);
  }

  solve(assumed: readonly Literal[]): boolean {
    const { context, library, deadline } = this.session;
    this.assumed = assumed;
    this.define(assumed);
    while (performance.now() < deadline) {
      const answer = this.check(assumed);
      if (answer === SATISFIABLE || answer === UNSATISFIABLE) return answer === SATISFIABLE;
      const reason = library.Z3.solver_get_reason_unknown(context, this.solver);
      if (!/conflicts/.test(reason)) throw new Error(`z3 gave no answer: ${reason}`);
    }
    throw new LimitReached('time');
  }

  /** After a yes: the value of every literal. */
  solution(): (literal: Literal) => boolean {
    const { context, library } = this.session;
    const { Z3 } = library;
    const model = Z3.solver_get_model(context, this.solver);
    Z3.model_inc_ref(context, model);
    const solution = this.gates.evaluate((bit) => {
      const declaration = this.bits.get(bit);
      return !!declaration && Z3.model_get_const_interp(context, model, declaration) === this.truth;
    });
    Z3.model_dec_ref(context, model);
    return solution;
  }

  /** After a no: those of the assumed literals that were enough for it. */
  core(): Set<Literal> {
    const { context, library } = this.session;
    const { Z3 } = library;
    const vector = Z3.solver_get_unsat_core(context, this.solver);
    Z3.ast_vector_inc_ref(context, vector);
    const length = Z3.ast_vector_size(context, vector);
    const terms = new Set(Array.from({ length }, (_, at) => Z3.ast_vector_get(context, vector, at)));
    Z3.ast_vector_dec_ref(context, vector);
    return new Set(this.assumed.filter((literal) => terms.has(this.terms[literal])));
  }

  private check(assumed: readonly Literal[]): number {
    const { context, library } = this.session;
    const { em } = library;
    const handles = assumed.map((literal) => this.terms[literal] as unknown as number);
    const array = em._malloc(4 * handles.length + 4);
    try {
      em.HEAPU32.set(handles, array >>> 2);
      this.unread = 0;
      return em._Z3_solver_check_assumptions(context, this.solver, handles.length, array);
    } finally {
      em._free(array);
    }
  }

  private declare(literal: Literal): void {
    const { context, library } = this.session;
    const { Z3 } = library;
    const term = (this.terms[literal] = Z3.mk_const(
      context,
      Z3.mk_int_symbol(context, literal),
      this.boolean,
    ));
    this.terms[not(literal)] = Z3.mk_not(context, term);
    if (!this.gates.inputsOf(literal))
      this.bits.set(literal, Z3.get_app_decl(context, Z3.to_app(context, term)));
  }

  private assert(clause: readonly Literal[]): void {
    const { context, library } = this.session;
    const terms = clause.map((literal) => this.terms[literal]);
    library.Z3.solver_assert(context, this.solver, library.Z3.mk_or(context, terms));
  }

  /** Gives z3 the clauses of the gates that it lacks. Given nested terms, it would translate them anew for each question. */
  private define(literals: readonly Literal[]): void {
    const { unfinished: added, session } = this;
    const need = (literal: Literal): void => {
      if (this.terms[literal]) return;
      this.declare(literal & ~1);
      added.push(literal & ~1);
    };
    literals.forEach(need);
    while (added.length > 0) {
      session.checkLimits();
      if (++this.unread > GATES_A_READING) this.check([NEVER]);
      session.gates++;
      const gate = added.pop()!;
      const factors = this.gates.factorsOf(gate);
      factors.forEach(need);
      for (const factor of factors) this.assert([not(gate), factor]);
      if (factors.length > 0) this.assert([gate, ...factors.map(not)]);
    }
  }
}

import { init, Z3_error_code, Z3_lbool } from "z3-solver";

/** The values of some constants. */
export type Model = ReadonlyMap<string, string>;

export interface Search {
  /** In Z3's own count of work, not in time, so that a busy machine gives the same answer. */
  readonly limit: number;
  /** Without this, quantifiers are tried only where a pattern matches, which can prove but not find a model. */
  readonly buildsModels: boolean;
}

export interface Solver {
  /** A model gives only the constants in `wanted`. */
  check(script: string, search: Search, wanted?: readonly string[]): Promise<"unsat" | "unknown" | Model>;
}

/** Z3's threads keep the process alive, so the caller must end it. */
export async function startSolver(seed = 0): Promise<Solver> {
  const { Z3 } = await init();

  // Each query has a context of its own, so that its answer does not depend on those before it.
  async function check(script: string, { limit, buildsModels }: Search, wanted: readonly string[] = []) {
    const config = Z3.mk_config();
    const context = Z3.mk_context(config);
    Z3.del_config(config);
    try {
      const solver = Z3.mk_simple_solver(context);
      Z3.solver_inc_ref(context, solver);
      const params = Z3.mk_params(context);
      Z3.params_inc_ref(context, params);
      Z3.params_set_uint(context, params, Z3.mk_string_symbol(context, "rlimit"), limit);
      Z3.params_set_uint(context, params, Z3.mk_string_symbol(context, "random_seed"), seed);
      Z3.params_set_bool(context, params, Z3.mk_string_symbol(context, "auto_config"), false);
      Z3.params_set_bool(context, params, Z3.mk_string_symbol(context, "mbqi"), buildsModels);
      Z3.solver_set_params(context, solver, params);
      Z3.solver_from_string(context, solver, script);
      const error = Z3.get_error_code(context);
      if (error !== Z3_error_code.Z3_OK) throw new Error(`Z3 refused the script: ${Z3.get_error_msg(context, error)}`);

      const result = await Z3.solver_check(context, solver);
      if (result === Z3_lbool.Z3_L_FALSE) return "unsat";
      if (result !== Z3_lbool.Z3_L_TRUE) return "unknown";

      const model = Z3.solver_get_model(context, solver);
      Z3.model_inc_ref(context, model);
      const constants = new Map<string, string>();
      for (let index = 0; index < Z3.model_get_num_consts(context, model); index++) {
        const constant = Z3.model_get_const_decl(context, model, index);
        const name = Z3.get_symbol_string(context, Z3.get_decl_name(context, constant));
        const value = Z3.model_get_const_interp(context, model, constant);
        if (value && wanted.includes(name)) constants.set(name, Z3.ast_to_string(context, value).replace(/\s+/g, " "));
      }
      return constants;
    } finally {
      Z3.del_context(context);
    }
  }

  return { check };
}

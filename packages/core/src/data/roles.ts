import * as z from 'zod';

const names = z.array(z.string()).min(1);

/** Options that name columns with a part of their own. A method that takes one puts it among its options. */
export const ROLE_OPTIONS = {
  moreResponses: names.optional().describe('further responses; --response a,b,c sets it'),
  population: z.string().optional().describe("the column that names each row's population"),
  priorState: z
    .string()
    .optional()
    .describe('the column that names the state from which each row moved to its response'),
  instruments: names
    .optional()
    .describe('the instruments; one is also a feature only if --features names it'),
};

const rolesSchema = z.object(ROLE_OPTIONS);
export type Roles = z.infer<typeof rolesSchema>;

/** The rows that share a prior state are read, and summed over, as a population. */
export function rolesOf(methodOptions: object): Roles {
  const roles = rolesSchema.parse(methodOptions);
  return { ...roles, population: roles.population ?? roles.priorState };
}

/** The columns besides the response in which a gap leaves its row out. */
export function labelColumns({ moreResponses = [], population }: Roles): string[] {
  return population === undefined ? moreResponses : [...moreResponses, population];
}

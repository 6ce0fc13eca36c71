import * as z from "zod";
import { byName } from "../syntax/checking.ts";
import { limits } from "../syntax/limits.ts";

/** In MW and MVAr, counted into the line at both ends. `shadowPrice` is the $/h that one more MW or MVA of its rating saves. */
const lineSchema = z.object({
  ...{ fromArea: z.string(), fromBus: z.int(), toArea: z.string(), toBus: z.int() },
  ...{ flow: z.number(), shadowPrice: z.number() },
  ...{ reactiveFlow: z.number().optional(), toFlow: z.number().optional(), reactiveToFlow: z.number().optional() },
});

export type TieLine = z.infer<typeof lineSchema>;

/** A result's `ties`: the lines between grids, or the rows between programs. */
export const tiesResultSchema = z
  .union([z.array(lineSchema), byName("tieRows", z.object({ shadowPrice: z.number() }), limits.entryNameLength)])
  .optional();

declare module "msgpackr/index-no-eval" {
  const msgpackr: typeof import("msgpackr");
  export default msgpackr;
}

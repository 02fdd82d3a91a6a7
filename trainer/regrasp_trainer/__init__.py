"""The regrasp trainer. Its public interface is the `regrasp` command and `regrasp_trainer.api`."""

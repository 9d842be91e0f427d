from typing_extensions import CapsuleType

KERNELS: dict[str, CapsuleType]
